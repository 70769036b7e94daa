import type { Problem } from "./types";

export type Outcome<T> = { value: T; problem?: undefined } | { value?: undefined; problem: Problem };

/** Never throws: a refusal and a broken connection both come back as a problem. */
export async function request<T>(
  method: string,
  path: string,
  body?: unknown,
  options?: RequestInit,
): Promise<Outcome<T>> {
  try {
    const response = await fetch(`/api/${path}`, {
      ...options,
      method,
      headers: { "content-type": "application/json" },
      body: body === undefined ? undefined : JSON.stringify(body),
    });
    const answer: unknown = await response.json();
    return response.ok ? { value: answer as T } : { problem: answer as Problem };
  } catch {
    return { problem: { message: "the server does not answer", help: "is `phyflow serve` still running?" } };
  }
}
