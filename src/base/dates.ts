const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d):(?<second>\d\d)`;
const ZONE = String.raw`(?: (?:GMT|UTC|UT|Z)?(?<offset>[+-]\d\d:?\d\d)?)?`;
const MONTH = "(?<month>[a-z]{3})";

// Date.parse guesses, and reads some of these in local time.
const FORMS = [
  String.raw`(?:[a-z]{3,9}, ?)?(?<day>\d\d?)[ -]${MONTH}[ -](?<year>\d\d|\d{4}) ${CLOCK}${ZONE}`,
  String.raw`[a-z]{3} ${MONTH} {1,2}(?<day>\d\d?) ${CLOCK} (?<year>\d{4})`,
  String.raw`[a-z]{3} ${MONTH} (?<day>\d\d?) (?<year>\d{4}) ${CLOCK}${ZONE}(?: \([^()]*\))?`,
  String.raw`(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)T${CLOCK}(?<fraction>\.\d{1,9})?(?:Z|(?<offset>[+-]\d\d:?\d\d))`,
  String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)T(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)Z`,
].map((form) => new RegExp(`^${form}$`, "i"));

function offsetMs(offset: string | undefined): number {
  if (!offset) return 0;
  const minutes = Number(offset.slice(1, 3)) * 60 + Number(offset.slice(-2));
  return (offset.startsWith("-") ? -minutes : minutes) * 60_000;
}

function toTime(fields: Record<string, string | undefined>): number | undefined {
  const { month: monthText = "", year: yearText = "" } = fields;
  const month = monthText.length === 3 ? MONTHS.indexOf(monthText.toLowerCase()) : Number(monthText) - 1;
  const year = Number(yearText) + (yearText.length === 4 ? 0 : Number(yearText) < 70 ? 2000 : 1900);
  const day = new Date(Date.UTC(year, month, Number(fields.day)));
  const [hour, minute, second] = [Number(fields.hour), Number(fields.minute), Number(fields.second)];
  if (day.getUTCMonth() !== month || hour > 23 || minute > 59 || second > 60) return undefined;
  const fraction = Math.floor(Number(fields.fraction ?? 0) * 1000);
  return day.getTime() + ((hour * 60 + minute) * 60 + second) * 1000 + fraction - offsetMs(fields.offset);
}

/** Reads HTTP's three forms, JavaScript's `Date#toString`, and ISO 8601 with a zone. */
export function parseDate(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  for (const form of FORMS) {
    const fields = form.exec(text)?.groups;
    if (fields) return toTime(fields);
  }
  return undefined;
}

export const DAY_MS = 86_400_000;
const TWO_DIGITS = Array.from({ length: 60 }, (_, value) => String(value).padStart(2, "0"));

function clock(time: number): string {
  const seconds = Math.floor((time % DAY_MS) / 1000);
  return `${TWO_DIGITS[Math.floor(seconds / 3600)]}:${TWO_DIGITS[Math.floor(seconds / 60) % 60]}:${TWO_DIGITS[seconds % 60]}`;
}

/** Date's own formatting would be most of the cost of a listing, so the text of the last day is kept. */
function dayFormatter(format: (day: Date) => string): (time: number) => string {
  let lastDay = Number.NaN;
  let text = "";
  return (time) => {
    const day = Math.floor(time / DAY_MS);
    if (day !== lastDay) [lastDay, text] = [day, format(new Date(time))];
    return text;
  };
}

const httpDay = dayFormatter((day) => day.toUTCString().slice(0, -12));
const isoDay = dayFormatter((day) => day.toISOString().slice(0, -13));

export function httpDate(time: number): string {
  return `${httpDay(time)}${clock(time)} GMT`;
}

export function isoDate(time: number): string {
  return `${isoDay(time)}${clock(time)}.${String(time % 1000).padStart(3, "0")}Z`;
}

/** HTTP dates have no fractions, so times are compared and shown by the second. */
export function wholeSeconds(time: number): number {
  return time - (time % 1000);
}
