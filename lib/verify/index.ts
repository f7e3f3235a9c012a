import { systemClock } from "../base/clock.ts";
import type * as api from "./api.ts";
import { VerifierError as Failure } from "./copies.ts";
import { openSource } from "./open.ts";
import { checkOptions } from "./options.ts";
import { verifierOf } from "./verifier.ts";

// originlock/verify. The annotations keep it true to its declarations.

export const createVerifier: typeof api.createVerifier = (options) => {
  const settings = checkOptions(options);
  return verifierOf(settings, openSource(settings, { sdk: {}, clock: systemClock }));
};

export const VerifierError: typeof api.VerifierError = Failure;
