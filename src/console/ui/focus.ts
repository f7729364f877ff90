export const focusContent = (): void => document.querySelector("main")?.focus({ preventScroll: true });
