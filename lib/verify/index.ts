import { systemClock } from "../base/clock.ts";
import type * as api from "./api.ts";
import { VerifierError as Failure } from "./copies.ts";
import { openVerifier } from "./open.ts";

// originlock/verify. The annotations keep it true to its declarations.

export const createVerifier: typeof api.createVerifier = (options) =>
  openVerifier(options, { sdk: {}, clock: systemClock });

export const VerifierError: typeof api.VerifierError = Failure;
