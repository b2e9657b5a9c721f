// Helpers for the document that every script shares.

/** Returns the elements under `root` that match the selector, as an array. */
export const all = (selector, root = document) => [...root.querySelectorAll(selector)];

/** Returns a new element with the given properties. */
export const create = (tag, properties) => Object.assign(document.createElement(tag), properties);

/** Calls `handle(element, event)` for events inside a matching element, even one added later. */
export function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  });
}

/** Returns the cookie's CSRF token. The page's own goes stale after a sign-in in another tab. */
export const csrfToken = () => document.cookie.match(/(?:^|; )csrftoken=([^;]+)/)?.[1];
