import type { Attribute, Constraint, ConstraintList, ConstraintSet } from "../schema/generated.js";
import { parseInt64 } from "./integers.js";

function holdsFor(constraint: Constraint, text: string): boolean {
  const { relation, string_values, int64_values, modulus = 0n } = constraint;
  const equal = relation === "EQUAL" || relation === "MODULO_EQUAL";
  const plain = relation === "EQUAL" || relation === "NOT_EQUAL";
  if (plain && string_values.some((value) => (value === text) === equal)) return true;

  const modulo = (relation === "MODULO_EQUAL" || relation === "MODULO_NOT_EQUAL") && modulus !== 0n;
  if (int64_values.length === 0 || !(plain || modulo)) return false;
  const number = parseInt64(text);
  if (number === undefined) return false;
  const compared = modulo ? number % modulus : number;
  return int64_values.some((value) => (value === compared) === equal);
}

function holds(constraint: Constraint, attributes: readonly Attribute[]): boolean {
  const wanted = constraint.attribute_name ?? "";
  return attributes.some(({ name = "", value = "" }) => name === wanted && holdsFor(constraint, value));
}

function setHolds(set: ConstraintSet, attributes: readonly Attribute[]): boolean {
  return set.constraints.some((constraint) => holds(constraint, attributes));
}

export function satisfies(list: ConstraintList, attributes: readonly Attribute[]): boolean {
  return list.constraint_sets.every((set) => setHolds(set, attributes));
}

/** An attribute for which the constraint holds, if there is any. */
export function witnessOf(constraint: Constraint): Attribute | undefined {
  const { attribute_name: name = "", string_values, int64_values, relation } = constraint;
  const candidates =
    relation === "EQUAL" || relation === "MODULO_EQUAL" ? [...string_values, ...int64_values.map(String)] : ["0", "1"];
  const value = candidates.find((text) => holdsFor(constraint, text));
  return value === undefined ? undefined : { name, value };
}

/**
 * Attributes that satisfy the list, if any can. A node may have several attributes of one name and a constraint
 * needs only one of them, so satisfying one set never spoils another.
 */
export function attributesFor(list: ConstraintList): Attribute[] | undefined {
  const attributes: Attribute[] = [];
  for (const set of list.constraint_sets) {
    if (setHolds(set, attributes)) continue;
    const witness = set.constraints.map(witnessOf).find((attribute) => attribute !== undefined);
    if (witness === undefined) return undefined;
    attributes.push(witness);
  }
  return attributes;
}
