const TOKEN = 'cloudlet-token';
const TIME_TO_ANSWER = 30_000;

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;

export const setToken = (token) => sessionStorage.setItem(TOKEN, token.trim());

export const dropToken = () => sessionStorage.removeItem(TOKEN);

const refusal = (status, detail) => Object.assign(new Error(detail), { status });

/** Throws an error with the status, and a message for the operator. */
export async function call(path, body) {
  const token = sessionStorage.getItem(TOKEN);
  if (!/^[ -~]+$/.test(token)) throw refusal(401, "The token is not this node's.");
  const reply = await fetch(path, {
    method: body ? 'POST' : 'GET',
    body: body && JSON.stringify(body),
    headers: { Authorization: `Bearer ${token}` },
    cache: 'no-store',
    signal: AbortSignal.timeout(TIME_TO_ANSWER),
  }).catch(() => { throw refusal(0, 'The node does not answer.'); });
  const answer = await reply.json().catch(() => null);
  if (!reply.ok || !answer) throw refusal(reply.status, answer?.detail ?? `The node answered with ${reply.status}.`);
  return answer;
}
