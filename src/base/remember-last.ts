/** Requests in a row mostly repeat their date, credential and header names, so the last parse of each is kept. */
export function rememberLast<Result>(parse: (text: string) => Result): (text: string) => Result {
  let last = { text: "", result: parse("") };
  return (text) => {
    if (text !== last.text) last = { text, result: parse(text) };
    return last.result;
  };
}
