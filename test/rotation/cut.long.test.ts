import { describeCutsWithOneCallFailing } from "./cut-failures.ts";

describeCutsWithOneCallFailing(["denied", "internal"], ["the start", "the mint", "the first gate's write"]);
