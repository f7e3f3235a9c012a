/** Names the tests that were left out. With ORIGINLOCK_NO_SKIPS set, leaving one out fails the run. */
export const skipReporter = {
  onTestRunEnd(modules) {
    const skipped = modules.flatMap((module) =>
      [...module.children.allTests("skipped")].map(({ fullName }) => `  ${module.relativeModuleId}: ${fullName}`),
    );
    if (skipped.length === 0 || process.argv.some((word) => /^(-t|--testNamePattern)/.test(word))) return;
    console.log(["Left out, for want of files that are kept outside this repository:", ...skipped].join("\n"));
    if (!process.env.ORIGINLOCK_NO_SKIPS) return;
    console.error("ORIGINLOCK_NO_SKIPS is set, so this run fails.");
    process.exitCode = 1;
  },
};
