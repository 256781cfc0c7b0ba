import type { Attribute, DistributedSystemDescription, ServiceSpec } from "../schema/generated.js";
import { isExternal } from "./external/address.js";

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
  if (isExternal(service)) return [service.addresses.length, 1, 1];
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

export function coordinatesOf(service: ServiceSpec, index: number): Coordinates {
  const [width, height] = gridOf(service);
  return [index % width, Math.floor(index / width) % height, Math.floor(index / (width * height))];
}

export function indexOf(service: ServiceSpec, [x, y, z]: Coordinates): number {
  const [width, height] = gridOf(service);
  return x + width * (y + height * z);
}

export function instanceName(service: ServiceSpec, index: number): string {
  return [service.name ?? "", ...coordinatesOf(service, index).slice(0, dimensionsOf(service))].join("/");
}

/** The attributes that an instance's endpoint has besides its node's. */
export function indexAttributes(service: ServiceSpec, index: number): Attribute[] {
  const dimensions = dimensionsOf(service);
  const names = dimensions === 1 ? ["index"] : ["x_index", "y_index", "z_index"].slice(0, dimensions);
  const coordinates = coordinatesOf(service, index);
  return names.map((name, axis) => ({ name, value: String(coordinates[axis]) }));
}

/** Every instance that runs on a node, in order of id. */
export function instancesOf(test: DistributedSystemDescription): Instance[] {
  const instances: Instance[] = [];
  test.services.forEach((spec, service) => {
    if (isExternal(spec)) return;
    for (let index = 0, count = instanceCount(spec); index < count; index++) {
      const coordinates = coordinatesOf(spec, index);
      instances.push({ name: instanceName(spec, index), id: instances.length, service, index, coordinates });
    }
  });
  return instances;
}
