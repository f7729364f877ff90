const NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const NOT_SENDABLE = /[^\t\x20-\x7e\x80-\xff]/;

export function isHeaderName(name: string): boolean {
  return NAME.test(name);
}

/** `value` is a byte string. */
export function isHeaderValue(value: string): boolean {
  return !NOT_SENDABLE.test(value);
}
