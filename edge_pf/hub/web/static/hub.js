// The page's side of the API, and its own addresses. All paths are relative, so a proxy may serve it under a prefix.

const READ_TIMEOUT_MS = 15000;
const CHANGE_TIMEOUT_MS = 120000; // a model may have to cross a slow link
const ROLES = ["viewer", "operator", "administrator"];

/** The hub answered, and said no. */
export class Refusal extends Error {
  constructor(sentence, response) {
    super(sentence);
    this.needsLogin = response.headers.get("WWW-Authenticate")?.startsWith("Bearer") ?? false;
  }
}

export function query(parameters) {
  const text = String(new URLSearchParams(Object.entries(parameters).filter(([, value]) => value)));
  return text && `?${text}`;
}

export const path = (...names) => names.filter(Boolean).map(encodeURIComponent).join("/");
export const link = ({ site, turbine, channel }) => `#/${path(site, turbine, channel)}`;

/** The hub decides what is allowed. The page only leaves out what it would refuse. */
export const rolesOf = (caller) => ROLES.slice(0, ROLES.indexOf(caller.role) + 1);
export const may = (caller, role) => rolesOf(caller).includes(role);

/** GET, or with a body, POST. The body is a file, or an object to send as JSON. */
export async function ask(route, body) {
  const isFile = body instanceof Blob;
  const address = new URL(route, location.origin + location.pathname); // fetch refuses an address with a login in it
  const response = await fetch(address, {
    method: body ? "POST" : "GET",
    headers: { "X-Requested-With": "edge-pf", "Content-Type": `application/${isFile ? "octet-stream" : "json"}` },
    body: isFile ? body : JSON.stringify(body),
    signal: AbortSignal.timeout(body ? CHANGE_TIMEOUT_MS : READ_TIMEOUT_MS),
  });
  if (response.status === 413) throw new Refusal("that is too large", response); // a proxy does not say so in JSON
  const answer = response.status === 204 ? null : await response.json();
  if (!response.ok) throw new Refusal(answer.error, response);
  return answer;
}

export function cause(error) {
  if (error instanceof Refusal) return error.message;
  console.error(error);
  return "the hub does not answer";
}
