// C++ nodes rely on this form and know only one spelling of each thing, so it is what a sequencer sends.
import { create } from "../schema/binary.js";
import type { DistributedSystemDescription, TestSequence } from "../schema/generated.js";
import { bundlesOf } from "./bundles.js";
import { fieldNamesOf } from "./distributions.js";
import { instanceCount } from "./instances.js";

/** A copy in canonical form. Check the test first: this expands every service that a bundle names. */
export function canonicalTest(written: DistributedSystemDescription): DistributedSystemDescription {
  const test = create("DistributedSystemDescription", written);
  for (const service of test.services) {
    // An empty service stays as written, because a C++ sequencer refuses the x_size 0 that it would itself add.
    if (instanceCount(service) === 0) continue;
    service.x_size ??= service.count;
    service.count ??= instanceCount(service);
  }
  for (const { iterations } of test.actions) {
    if (iterations?.open_loop_interval_distribution === "exponential_distribution") {
      iterations.open_loop_interval_distribution = "exponential";
    }
  }
  for (const config of test.distribution_config) config.field_names = fieldNamesOf(config);
  test.node_service_bundles = Object.fromEntries(
    [...bundlesOf(test)].map(([alias, services]) => [alias, { services }]),
  );
  return test;
}

export function canonicalSequence(sequence: TestSequence): TestSequence {
  return { tests: sequence.tests.map(canonicalTest), tests_setting: { ...sequence.tests_setting } };
}
