import { Deployment } from "kubernetes-models/apps/v1/Deployment";
import { StatefulSet } from "kubernetes-models/apps/v1/StatefulSet";
import { Secret } from "kubernetes-models/v1/Secret";
import { Service } from "kubernetes-models/v1/Service";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { kubernetesManifests } from "../../src/launch/kubernetes.js";
import { distbench } from "../support/cli.js";
import { fileWith } from "../support/hosts.js";

const OPTIONS = { name: "on", image: "distbench:1", nodes: 3, token: "t", sequencerArgs: [], nodeArgs: [] };
const objectsIn = (text) => parseAllDocuments(text, { version: "1.1" }).map((document) => document.toJS());

/** Throws at a wrong value. Unknown fields pass the schema but not kubectl: they are those that the schema never reads. */
function unknownFields(object) {
  const unread = new Set();
  const watched = (value, path) => {
    if (typeof value !== "object") return value;
    const entries = Object.entries(value).map(([key, inner]) => {
      unread.add(`${path}/${key}`);
      return [key, watched(inner, `${path}/${key}`)];
    });
    const copy = Object.assign(Array.isArray(value) ? [] : {}, Object.fromEntries(entries));
    const get = (target, key) => {
      unread.delete(`${path}/${String(key)}`);
      return target[key];
    };
    return new Proxy(copy, { get });
  };
  ({ Deployment, StatefulSet, Secret, Service })[object.kind].prototype.validate.call(watched(object, ""));
  return [...unread];
}

test("the manifests fit Kubernetes' schema, which does notice mistakes", () => {
  const objects = objectsIn(kubernetesManifests(OPTIONS));
  expect(objects.map(({ kind }) => kind)).toEqual(["Secret", "Service", "Deployment", "Service", "StatefulSet"]);
  for (const object of objects) expect(unknownFields(object)).toEqual([]);

  const nodes = objects.at(-1);
  expect(unknownFields({ ...nodes, spec: { ...nodes.spec, replica: 3 } })).toEqual(["/spec/replica"]);
  expect(() => unknownFields({ ...nodes, spec: { ...nodes.spec, replicas: "3" } })).toThrow("replicas must be integer");
});

test("the objects refer to each other", () => {
  const [secret, front, sequencer, headless, nodes] = objectsIn(kubernetesManifests(OPTIONS));
  for (const [service, { spec }] of [
    [front, sequencer],
    [headless, nodes],
  ]) {
    expect(spec.template.metadata.labels).toEqual(service.spec.selector);
    expect(spec.template.metadata.labels).toEqual(spec.selector.matchLabels);
    expect(spec.template.spec.volumes[0].secret.secretName).toBe(secret.metadata.name);
  }
  expect(nodes.spec.serviceName).toBe(headless.metadata.name);
  expect(nodes.spec.template.spec.topologySpreadConstraints[0].labelSelector).toEqual(nodes.spec.selector);
});

test("another token replaces the pods, and the same one does not", () => {
  const template = (token) => objectsIn(kubernetesManifests({ ...OPTIONS, token })).at(-1).spec.template;
  expect(template("a")).toEqual(template("a"));
  expect(template("a")).not.toEqual(template("b"));
});

test("the command passes its flags on as text, and the token only as a Secret", async () => {
  const flags = ["--image=d:1", "--nodes=7", "--driver_module=/a/$(B): c", `--token_file=${fileWith("my-token\n")}`];
  const { code, stdout } = await distbench(["cluster", "kubernetes", ...flags]);
  expect(code).toBe(0);
  const [secret, , , , { spec }] = objectsIn(stdout);
  expect(atob(secret.data.token)).toBe("my-token");
  expect(stdout).not.toContain("my-token");
  expect(spec.replicas).toBe(7);
  expect(spec.template.spec.containers[0].args).toContain("--driver_module=/a/$$(B): c");
});

test.each([{ name: "Big" }, { name: "a-" }, { name: "a".repeat(48) }, { image: "a b" }, { image: "" }])(
  "%j is refused",
  (wrong) => expect(() => kubernetesManifests({ ...OPTIONS, ...wrong })).toThrow(`--${Object.keys(wrong)[0]} must`),
);
