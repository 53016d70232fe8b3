// The page's side of the API, and its own addresses. All paths are relative, so a proxy may serve it under a prefix.

const TIMEOUT_MS = 15000;

/** The hub answered, and said no. */
export class Refusal extends Error {}

export function query(parameters) {
  const text = String(new URLSearchParams(Object.entries(parameters).filter(([, value]) => value)));
  return text && `?${text}`;
}

export const path = (...names) => names.filter(Boolean).map(encodeURIComponent).join("/");
export const link = ({ site, turbine, channel }) => `#/${path(site, turbine, channel)}`;

/** GET, or with a body, POST. */
export async function ask(route, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const address = new URL(route, location.origin + location.pathname); // fetch refuses an address with a login in it
  const response = await fetch(address, { ...post, signal: AbortSignal.timeout(TIMEOUT_MS) });
  const answer = response.status === 204 ? null : await response.json();
  if (!response.ok) throw new Refusal(answer.error);
  return answer;
}
