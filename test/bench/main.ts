// Prints each figure beside its baseline from the same run. Arguments choose sections by a word of their title.
import { availableParallelism, cpus } from "node:os";
import { adoptionOfAmazon, largestFiles, planning } from "./adopting.ts";
import { auditsOfAnOrganisation, falseAlarms } from "./audit.ts";
import { idleReconciles, rangeWrites } from "./calls.ts";
import { rotatorMemory, syncs } from "./cpu-and-memory.ts";
import {
  cutsBehindASwitch,
  emergenciesInACrowd,
  emergenciesWithOneGone,
  largeEmergencies,
  smallEmergencies,
} from "./emergency.ts";
import { FAKE_AWS, format } from "./figure.ts";
import { loading } from "./loading.ts";
import { coldStarts } from "./verifier-cold-start.ts";
import { verifying } from "./verifying.ts";

Object.assign(process.env, FAKE_AWS);

const SECTIONS = {
  "Emergency, until the leaked token is refused everywhere (virtual time)": smallEmergencies,
  "Emergency with 100 distributions and 20 gates (virtual time)": largeEmergencies,
  "Emergency with one resource gone (virtual time)": emergenciesWithOneGone,
  "Emergency with a search of 50 web ACLs and 20 load balancers (virtual time)": emergenciesInACrowd,
  "Cut behind a switch of 100 distributions, until the first gate is written (virtual time)": cutsBehindASwitch,
  "Loading a bundle in a new process": loading,
  "Verifier, in CPU added from a new process to its first admitted request": coldStarts,
  "Verifier, with the item in its cache": verifying,
  "Reconcile with nothing to do": idleReconciles,
  "Sync of a range file": syncs,
  "Planning the adoption of an IP set, in CPU time": planning,
  "Adopting all of AMAZON, unmerged, into two IP sets": adoptionOfAmazon,
  "Largest range files, of about 63 MB": largestFiles,
  "EC2 writes for a change of ranges": rangeWrites,
  "Peak memory of a rotation, against the function's setting": rotatorMemory,
  "Audit of accounts with 10 load balancers each (seconds are virtual)": auditsOfAnOrganisation,
  "Audit's false alarms on generated sites": falseAlarms,
};

const words = process.argv.slice(2);
console.log(`Node ${process.version}, ${availableParallelism()} cores, ${cpus()[0]?.model}`);
console.log(`${"measured".padStart(63)}${"baseline".padStart(11)}${"ratio".padStart(8)}  target`);
for (const [title, section] of Object.entries(SECTIONS)) {
  if (words.length > 0 && !words.some((word) => title.includes(word))) continue;
  console.log(title);
  for await (const figure of section()) console.log(format(figure));
}
