import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

// A hung test must end, but no test asserts how long anything takes.
const limits = { testTimeout: 120_000, hookTimeout: 60_000 };

// No test uses TLS, and reading these certificates slows the start of every process.
delete process.env.NODE_EXTRA_CA_CERTS;

export default defineConfig({
  test: {
    // By default a core is left free, which on two cores halves the speed.
    maxWorkers: availableParallelism(),
    projects: [
      {
        test: {
          ...limits,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/interop/**"],
        },
      },
      { test: { ...limits, name: "interop", include: ["test/interop/**/*.test.ts"] } },
    ],
  },
});
