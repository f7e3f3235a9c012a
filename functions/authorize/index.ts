import { createAuthorizer } from "../../lib/verify/authorizer.ts";
import { createVerifier } from "../../lib/verify/index.ts";

const { ORIGINLOCK_TABLE, ORIGINLOCK_GATE = "", ORIGINLOCK_GRACE_SECONDS } = process.env;

export const handler = createAuthorizer(
  createVerifier({
    table: ORIGINLOCK_TABLE,
    name: ORIGINLOCK_GATE,
    graceSeconds: ORIGINLOCK_GRACE_SECONDS ? Number(ORIGINLOCK_GRACE_SECONDS) : undefined,
  }),
);
