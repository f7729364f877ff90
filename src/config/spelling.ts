/** What a shell would have resolved, and an environment file or a JSON file passes on as it was typed. */

/** Docker's environment files keep the quotes around a value. */
export function unquoted(text: string): string {
  const [, double, single] = /^(?:"([^"]*)"|'([^']*)')$/.exec(text) ?? [];
  return double ?? single ?? text;
}

const PLACEHOLDER = /\$\{.*\}|^\$\(.*\)$|^\$[A-Z_][A-Z\d_]*(?:$|\/)|^\{\{.*\}\}$|^%[A-Za-z_]\w*%(?:$|[\\/])/;

/** Whether it holds a variable's name where its value was meant. */
export const hasPlaceholder = (text: string): boolean => PLACEHOLDER.test(unquoted(text));

export const NOT_EXPANDED = "holds a variable's name, which Cistern does not expand";
