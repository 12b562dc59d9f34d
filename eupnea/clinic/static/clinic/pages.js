// Small things that any page can ask for with a data attribute.

import { call } from "./api.js";

document.cookie = `zone=${encodeURIComponent(Intl.DateTimeFormat().resolvedOptions().timeZone)}; path=/; max-age=31536000; samesite=lax`;

addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

addEventListener("click", async ({ target }) => {
  if (target.matches("[data-print]")) print();
  if (!target.matches("[data-copy]")) return;
  const field = document.getElementById(target.dataset.copy);
  field.select();
  target.textContent = await navigator.clipboard.writeText(field.value).then(() => "Copied", () => "Copy it by hand");
});

const awaited = document.querySelector("[data-await]")?.dataset.await;
for (let waitMs = 400; awaited; waitMs = Math.min(10_000, 1.3 * waitMs)) {
  await new Promise((wake) => setTimeout(wake, waitMs));
  const writing = document.querySelector("textarea")?.value;
  if (!writing && (await call(`/${awaited}`).catch(() => null))?.result) {
    location.reload();
    break;
  }
}
