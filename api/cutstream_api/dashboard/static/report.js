// The start of a report: one finished job, drawn from the data inside the file.

import { h } from "./view/dom.js";
import { moment } from "./view/format.js";
import { History } from "./view/history.js";
import { JobView } from "./view/job-view.js";
import { localRows } from "./view/rows.js";
import { themeButton } from "./view/theme.js";

const { job, result, events, written_at } = JSON.parse(document.getElementById("data").textContent);
const { status, sense, seconds, warnings, objective, bound, gap, statistics } = result;
const history = new History();
history.add(events);

const view = new JobView();
view.show({ ...job, status, sense, seconds, warnings, progress: { objective, bound, gap, statistics } }, history);
view.showAnswer(result, { rowsOf: localRows });
document.querySelector("main").append(view.element, h("p", { class: "note" }, `Written ${moment(written_at)}.`));
document.getElementById("account").append(themeButton());
