import type { Host } from "./host.ts";
import type { Screen } from "./terminal/screen.ts";

export interface CommonOptions {
  json?: boolean;
  profile?: string;
  region?: string;
  name: string;
  config?: string;
  table?: string;
}

/** What a command works with. It returns its exit code. */
export interface Context<Options = unknown> {
  host: Host;
  out: Screen;
  err: Screen;
  options: CommonOptions & Options;
}
