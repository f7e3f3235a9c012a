import { relative } from "node:path";
import { Client } from "@smithy/core/client";
import { afterAll, expect } from "vitest";
import { simulatedSdk } from "../lib/simulator/sdk-transport.ts";
import { takeShortcut } from "./fault-search/sdk-shortcut.ts";

// Runs before each test file. Calls to the simulator take the search's shortcut through the SDK, which halves their cost.
// A client with any other transport keeps the whole SDK, as do the tests of the adapters, the simulator and the shortcut.
const KEEPS_THE_WHOLE_SDK = /^(aws|simulator|fault-search)\b/;

if (!KEEPS_THE_WHOLE_SDK.test(relative(import.meta.dirname, expect.getState().testPath))) {
  const { send: whole } = Client.prototype;
  afterAll(takeShortcut());
  const { send: short } = Client.prototype;
  Client.prototype.send = function (...call) {
    return (this.config.requestHandler === simulatedSdk.requestHandler ? short : whole).apply(this, call);
  };
}
