import type { VNode } from "preact";
import { Choice } from "./fields.js";

const THEME_ITEM = "cistern-theme";

document.documentElement.dataset.theme = localStorage.getItem(THEME_ITEM) ?? "system";

function choose(theme: string): void {
  document.documentElement.dataset.theme = theme;
  localStorage.setItem(THEME_ITEM, theme);
}

export function ThemeChoice(): VNode {
  return (
    <Choice label="Theme" initial={document.documentElement.dataset.theme} onChoose={choose}>
      <option value="system">System</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </Choice>
  );
}
