// A part of a view that is costly to fetch and slow to change. It is fetched beside the view's route, and less often.

import { ask, cause } from "./hub.js";

const REFRESH_MS = 20000;

export class Extra {
  data = null;
  problem = null; // why there is no data

  constructor(redraw) {
    this.redraw = redraw;
  }

  /** Call it at each drawing. Until a new route answers, the data `isOutdated`; after a failure there is none. */
  want(route) {
    const isSame = route === this.route;
    if (isSame && Date.now() - this.askedMs < REFRESH_MS) return;
    this.isOutdated ||= !isSame;
    this.route = route;
    this.askedMs = Date.now();
    ask(route).then((data) => this.take(route, data, null), (error) => this.take(route, null, cause(error)));
  }

  take(route, data, problem) {
    if (route !== this.route) return;
    Object.assign(this, { data, problem, isOutdated: false });
    this.redraw();
  }
}
