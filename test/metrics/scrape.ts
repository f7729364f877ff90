export const TOKEN = "token-for-tests";

export async function scrape(admin: string | undefined) {
  const reply = await fetch(`${admin}/metrics`, { headers: { authorization: `Bearer ${TOKEN}` } });
  return reply.text();
}

/** From each sample's name, with its labels, to its value. */
export function samplesOf(text: string): Record<string, number> {
  const lines = text.split("\n").filter((line) => line && !line.startsWith("#"));
  return Object.fromEntries(lines.map((line) => line.split(" ")).map(([name, value]) => [name, Number(value)]));
}
