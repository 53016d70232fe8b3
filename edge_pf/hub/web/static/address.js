// The page's own addresses, and what a tab remembers of them: each page's filters, and how far it was scrolled.

export function query(parameters) {
  const text = String(new URLSearchParams(Object.entries(parameters).filter(([, value]) => value)));
  return text && `?${text}`;
}

export const path = (...names) => names.filter(Boolean).map(encodeURIComponent).join("/");
export const link = ({ site, turbine, channel }) => `#/${path(site, turbine, channel)}`;
export const here = () => new URL(location.hash.slice(1) || "/", "http://page");

/** The link to a page, with the filters that it last had. */
export const linkBack = (name) => `#/${name}${sessionStorage.getItem(`filters /${name}`) ?? ""}`;

/** Writes a view's filters into the address, so that Back, a reload and a copied link keep them. */
export function keepFilters(filters) {
  const { pathname } = here();
  history.replaceState(history.state, "", `#${pathname}${query(filters)}`);
  sessionStorage.setItem(`filters ${pathname}`, query(filters));
}

export const forgetFilters = () => sessionStorage.removeItem(`filters ${here().pathname}`);
export const filtersIn = (parameters, names) => Object.fromEntries(names.map((name) => [name, parameters.get(name)]));

let visit; // the id of the present entry in the browser's history

/** Notes how far the entry that is left was scrolled. Returns the same for the one that is entered. */
export function enter() {
  leave();
  visit = history.state?.visit ?? `${Date.now()} ${Math.random()}`;
  history.replaceState({ visit }, "");
  return Number(sessionStorage.getItem(`scroll ${visit}`));
}

function leave() {
  if (visit) sessionStorage.setItem(`scroll ${visit}`, scrollY);
}

history.scrollRestoration = "manual"; // the browser would scroll before the rows are there
addEventListener("pagehide", leave);
