// The page's side of the API. All paths are relative, so a proxy may serve it under a prefix.

const READ_TIMEOUT_MS = 15000;
const CHANGE_TIMEOUT_MS = 60000;
const UPLOAD_TIMEOUT_MS = 120000; // a model may have to cross a slow link
const ROLES = ["viewer", "operator", "administrator"];

/** The hub answered, and said no. */
export class Refusal extends Error {
  constructor(sentence, response) {
    super(sentence);
    this.needsLogin = response.headers.get("WWW-Authenticate")?.startsWith("Bearer") ?? false;
    this.status = response.status;
  }
}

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
    signal: AbortSignal.timeout(isFile ? UPLOAD_TIMEOUT_MS : body ? CHANGE_TIMEOUT_MS : READ_TIMEOUT_MS),
  });
  if (response.ok) return response.status === 204 ? null : response.json();
  const answer = await response.json().catch(() => null); // a proxy does not answer in JSON
  const fallback = response.status === 413 ? "that is too large" : `the hub does not answer (HTTP ${response.status})`;
  throw new Refusal(answer?.error ?? fallback, response);
}

export function cause(error) {
  if (error instanceof Refusal) return error.message;
  console.error(error);
  return "the hub does not answer";
}
