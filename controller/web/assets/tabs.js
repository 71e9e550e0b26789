// A child of <main> with data-tab="Label" shows under that tab, and the others under the first.
const FIRST_TAB = 'Overview';
const tabOf = panel => panel.dataset.tab ?? FIRST_TAB;

function showTab(wanted) {
  const panels = [...document.querySelector('main').children], labels = [...new Set([FIRST_TAB, ...panels.map(tabOf)])];
  const chosen = labels.includes(wanted) ? wanted : FIRST_TAB;
  for (const panel of panels) panel.classList.toggle('away', tabOf(panel) !== chosen);
  if (!$('tabs').children.length) $('tabs').append(...labels.map(label => element('button', {onclick: () => showTab(label)}, label)));
  for (const button of $('tabs').children) button.ariaCurrent = String(button.textContent === chosen);
  $('tabs').hidden = labels.length < 2;
  history.replaceState({tab: chosen}, '');
  dispatchEvent(new Event('resize'));
}

// Once the later scripts have added their panels.
queueMicrotask(() => showTab(history.state?.tab));
