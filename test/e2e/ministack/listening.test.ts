import { expect, test } from "vitest";
import { requireLoopback } from "./listening.ts";

test.each(["*:4566", "[::]:8883", "192.0.2.1:2222"])("a listener on %s is refused", (address) => {
  expect(() => requireLoopback(["127.0.0.1:4566", address], 4566)).toThrow(`beyond loopback, on ${address}`);
});

test("a look that misses MiniStack's own port proves nothing", () => {
  expect(() => requireLoopback([], 4566)).toThrow("not seen listening");
});
