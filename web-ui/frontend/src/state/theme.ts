import { create } from "zustand";

type Theme = "light" | "dark";

const KEY = "phyflow-theme";
const system = matchMedia("(prefers-color-scheme: dark)");

export const useTheme = create<Theme>(() => "light");

function apply(): void {
  const chosen = localStorage.getItem(KEY);
  const theme = (chosen ? chosen === "dark" : system.matches) ? "dark" : "light";
  document.documentElement.dataset.theme = theme;
  useTheme.setState(theme, true);
}

/** Follows the system until the user chooses, in this tab or another. */
export function followTheme(): void {
  system.addEventListener("change", apply);
  addEventListener("storage", apply);
  apply();
}

export function toggleTheme(): void {
  localStorage.setItem(KEY, useTheme.getState() === "dark" ? "light" : "dark");
  apply();
}

/** A canvas cannot use the style sheet's variables itself. */
export function themeColour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
