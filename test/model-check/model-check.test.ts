import { expect, test } from "vitest";
import { explore } from "./explore.ts";
import { FAULTS } from "./moves.ts";

// `npm run model-check` goes further, and `npm run test:mutants` shows that each of its verdicts can be reached.

test("one request and one fault of any kind break no guarantee, and every kind adds states", () => {
  const within = (kinds) => explore({ distributions: 1, gates: 1, requests: 1, faults: 1, kinds });
  const calm = within([]).states;
  // The last gate or distribution is never deleted.
  for (const kind of Object.keys(FAULTS).filter((one) => one !== "gone")) {
    const { states, failures } = within([kind]);
    expect([kind, states > calm, failures]).toEqual([kind, true, []]);
  }
});
