import { StoreError } from "../../base/errors.js";

/** A form's text fields, by their names in lower case. */
export type Fields = ReadonlyMap<string, string>;

export function requireField(fields: Fields, name: string): string {
  const value = fields.get(name.toLowerCase());
  if (value) return value;
  throw new StoreError("InvalidArgument", `The form needs a field named ${name}, before the file.`, {
    details: { ArgumentName: name },
  });
}
