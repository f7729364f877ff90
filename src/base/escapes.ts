const UNRESERVED = /^[\w.~-]*$/;
const UNRESERVED_PATH = /^[\w.~/-]*$/;

/** For characters from U+0010 to U+00FF. */
export const escapeByte = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;

/** Escapes all but RFC 3986's unreserved characters. */
export function encodeComponent(text: string): string {
  return UNRESERVED.test(text) ? text : encodeURIComponent(text).replace(/[!'()*]/g, escapeByte);
}

/** Like `encodeComponent`, but keeps `/`. */
export function encodePath(text: string): string {
  return UNRESERVED_PATH.test(text) ? text : encodeComponent(text).replaceAll("%2F", "/");
}
