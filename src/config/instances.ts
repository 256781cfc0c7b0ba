import type { DistributedSystemDescription, ServiceSpec } from "../schema/generated.js";

export type Coordinates = readonly [x: number, y: number, z: number];

export interface Instance {
  readonly name: string;
  /** The position among all instances of the test: the engine id of traces. */
  readonly id: number;
  /** A position in `services`. */
  readonly service: number;
  /** The position within the service; x varies fastest. */
  readonly index: number;
  readonly coordinates: Coordinates;
}

export function gridOf(service: ServiceSpec): Coordinates {
  return [service.x_size ?? service.count ?? 0, service.y_size ?? 1, service.z_size ?? 1];
}

export function instanceCount(service: ServiceSpec): number {
  const [x, y, z] = gridOf(service);
  return x * y * z;
}

/** How many coordinates the service's instances have in their names. */
export function dimensionsOf(service: ServiceSpec): 1 | 2 | 3 {
  if (service.z_size !== undefined) return 3;
  return service.y_size !== undefined ? 2 : 1;
}

/** Every instance of the test, in order of id. */
export function instancesOf(test: DistributedSystemDescription): Instance[] {
  const instances: Instance[] = [];
  test.services.forEach((spec, service) => {
    const [width, height] = gridOf(spec);
    for (let index = 0, count = instanceCount(spec); index < count; index++) {
      const coordinates: Coordinates = [
        index % width,
        Math.floor(index / width) % height,
        Math.floor(index / (width * height)),
      ];
      const name = [spec.name ?? "", ...coordinates.slice(0, dimensionsOf(spec))].join("/");
      instances.push({ name, id: instances.length, service, index, coordinates });
    }
  });
  return instances;
}
