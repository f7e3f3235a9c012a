import { createAuthorizer } from "../../lib/verify/authorizer.ts";
import { settingsFrom } from "../../lib/verify/environment.ts";
import { createVerifier } from "../../lib/verify/index.ts";

export const handler = createAuthorizer(createVerifier(settingsFrom(process.env)));
