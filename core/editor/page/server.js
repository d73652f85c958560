// Requests to the editor's server. Addresses are relative, and so carry the token.

/** An answer other than 200. Any other error means that there was no answer. */
export class Refusal extends Error {
  /** @param {number} status @param {string} reason */
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

/** In milliseconds. A server that is silent for this long counts as lost. */
const PATIENCE = 15000;

/** @param {string} path @param {RequestInit} [options] */
export async function request(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response;
}

/** @param {string} path */
export async function get(path) {
  return (await request(path, { signal: AbortSignal.timeout(PATIENCE) })).json();
}

/**
 * @param {string} path
 * @param {object} body
 * @param {boolean} [isLong] It runs a flow, which may take any time.
 */
export async function post(path, body, isLong) {
  const signal = isLong ? null : AbortSignal.timeout(PATIENCE);
  const headers = { "Content-Type": "application/json" };
  return (await request(path, { method: "POST", headers, body: JSON.stringify(body), signal })).json();
}

/** JSON has null where a number is missing. @param {(number | null)[]} values */
export const numbers = (values) => Float64Array.from(values, (value) => value ?? NaN);
