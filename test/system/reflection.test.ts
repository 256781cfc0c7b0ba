import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { ROOT, scratch, startProgram } from "../support/cli.js";
import { LISTED, startReflectionServer } from "../support/reflection-server.js";

it.each(["v1", "v1alpha"])(
  "reflection %s serves what protoc makes of proto/, and Python can use it",
  async (version) => {
    const files = readdirSync(join(ROOT, "proto")).filter((name) => name.endsWith(".proto"));
    const expected = join(scratch(), "expected.pb");
    execFileSync("protoc", [`--descriptor_set_out=${expected}`, ...files], { cwd: join(ROOT, "proto") });
    const args = [join(ROOT, "test/system/reflection.py"), await startReflectionServer(), version, expected];
    const { code, stdout, stderr } = await startProgram("/usr/bin/python3", args).done;
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout)).toEqual({
      services: LISTED,
      services_by_own_schema: LISTED,
      compared: files.sort(),
      differences: [],
      attributes: { a: "b" },
      action: "rpc_name",
      default_protocol: "grpc",
    });
  },
);
