// The server's public routes. Paths are relative to the page, so a proxy may serve it under any prefix.

import { h } from "../view/dom.js";
import { queryText } from "./address.js";

const TOKEN = "cutstream-token";
const UNREACHABLE = { code: "unreachable", message: "The server cannot be reached." };

/** `fault` has the shape of the server's errors. A `passing` error may go away by itself. */
export class Refusal extends Error {
  constructor(fault, passing = false) {
    super(fault.message);
    this.fault = fault;
    this.passing = passing;
  }
}

/** `storage` is the browser's session storage or its local storage. */
export function keepToken(token, storage) {
  forgetToken();
  storage.setItem(TOKEN, token);
}

export function forgetToken() {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN);
}

export function jobPath(id, ...rest) {
  return ["jobs", id, ...rest].map(encodeURIComponent).join("/");
}

async function request(path, query, options, read) {
  const token = sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN);
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  let response;
  try {
    response = await fetch(`v1/${path}${queryText(query)}`, { ...options, headers });
    if (response.ok) return await read(response);
  } catch {
    options.signal?.throwIfAborted();
    throw new Refusal(UNREACHABLE, true);
  }
  if (response.status === 401) dispatchEvent(new Event("token-refused"));
  const body = await response.json().catch(() => null);
  const fault = body?.error?.message ? body.error : { message: `The server answered with ${response.status}.` };
  throw new Refusal(fault, response.status >= 500);
}

export function get(path, query = {}, signal = undefined) {
  return request(path, query, { signal }, (response) => response.json());
}

/** `content` is a form, or an object to send as JSON. */
export function post(path, query = {}, content = undefined) {
  const json = content && !(content instanceof FormData);
  const options = json
    ? { body: JSON.stringify(content), headers: { "Content-Type": "application/json" } }
    : { body: content };
  return request(path, query, { method: "POST", ...options }, (response) => response.json());
}

export function remove(path) {
  return request(path, {}, { method: "DELETE" }, () => null);
}

/** A plain link could not send the token. */
export async function download(path, query, name) {
  const href = URL.createObjectURL(await request(path, query, {}, (response) => response.blob()));
  h("a", { href, download: name }).click();
  setTimeout(URL.revokeObjectURL, 60_000, href);
}
