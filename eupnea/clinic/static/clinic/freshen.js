// Draws again what a note or a correction changes, and leaves the viewer and whatever is half written as they are.
export async function freshen() {
  const response = await fetch(location.href);
  if (!response.ok || response.redirected) throw new Error("The page could not be fetched.");
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const part of page.querySelectorAll("[data-fresh]")) document.getElementById(part.id)?.replaceWith(part);
}
