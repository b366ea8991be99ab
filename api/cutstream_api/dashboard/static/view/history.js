// What a job's events say, in bounded memory.

export const MOST_MESSAGES = 500;

const FIRST_POINTS = 200;
const LATER_POINTS = 1000;

function point(seconds, { objective, bound, gap, statistics }) {
  return { seconds, objective, bound, gap, cuts: statistics.cuts, nodes: statistics.nodes };
}

/** Keep the first points, where most happens, and of the others the last in each equal stretch of time. */
function thinned(points) {
  const stretch = points.at(-1).seconds / LATER_POINTS || 1;
  const slot = (index) => Math.floor(points[index]?.seconds / stretch);
  return points.filter((_, index) => index < FIRST_POINTS || slot(index) !== slot(index + 1));
}

export class History {
  messages = [];
  #points = [];

  add(events) {
    for (const event of events) {
      if (event.progress) this.#points.push(point(event.seconds, event.progress));
      else this.messages.push(event);
    }
    this.messages = this.messages.slice(-MOST_MESSAGES);
    if (this.#points.length > FIRST_POINTS + 2 * LATER_POINTS) this.#points = thinned(this.#points);
  }

  /** Return the points, ending with the job's own figures unless its events are ahead of them. */
  curve(job) {
    const behind = job.seconds < this.#points.at(-1)?.seconds;
    return behind ? this.#points : [...this.#points, point(job.seconds, job.progress)];
  }
}
