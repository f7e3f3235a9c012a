import type { Verifier } from "../api.ts";
import type { Door } from "../door.ts";

export const fetchGuard =
  (door: Door): Verifier["guard"] =>
  async ({ url, headers }) => {
    const refusal = await door.decide(
      () => new URL(url).pathname,
      (name) => headers.get(name),
      (name) => {
        try {
          headers.delete(name);
        } catch {
          // Some frameworks hand out headers that cannot be changed.
        }
      },
    );
    return refusal && new Response(refusal.text, { status: refusal.status, headers: refusal.headers });
  };
