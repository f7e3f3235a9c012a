import type { WritePermit } from "../../aws/connection.ts";
import type { Gate } from "../plan/model.ts";

/** A gate as it was read, with a way to write it. Each kind of gate is one function that returns this. */
export interface GateReading extends Pick<Gate, "lockToken" | "enforcement" | "mode" | "room" | "flaw"> {
  values: string[];
  ignoresCase: boolean;
  hasWildcards: boolean;
  /** Changes the values and nothing else, and returns the next lock token. */
  write(permit: WritePermit, values: string[], enforcement: Gate["mode"]): Promise<string | undefined>;
}
