// The tab on which a campaign is run by hand. Forms are built once and then left in place, so fresh data never disturb typing.
const BENCH_TAB = 'By hand';
const bench = {cards: new Map(), fading: null};
const openRuns = () => campaign.runs.filter(run => run.state === 'running' && (run.by_hand || !run.adapter));
// A campaign that is put back from a backup gives a number to another run.
const cardId = (kind, run) => `${kind} ${run.id} ${run.created}`;

function announce(text) {
  $('announced').textContent = text;
  clearTimeout(bench.fading);
  bench.fading = setTimeout(() => $('announced').replaceChildren(), 6000);
}

function openCorrection(run) {
  const id = cardId('correction', run);
  keepDraft(id, keptDraft(id) ?? freshDraft());
  showTab(BENCH_TAB);
  showBench(id);
  bench.cards.get(id).node.scrollIntoView({block: 'nearest'});
  bench.cards.get(id).node.querySelector('input, select').focus();
}

async function takeRuns(form) {
  const {cells, other} = form.draft, count = numberIn('the number of runs', other.count ?? '1');
  const context = Object.entries(filled(cells)).map(([name, text]) => [name, own(campaign.definition.parameters, name)?.choices ? text : numberIn(name, text)]);
  form.say('Planning…', 'dim');
  const reply = await form.change({op: 'take', by_hand: true, count, wait: 60, context: context.length ? Object.fromEntries(context) : undefined}, 130);
  form.clear({cells, other});
  form.say(reply.message ?? (reply.experiments.length ? '' : `There are none now: ${reply.reason}.`), 'warn');
}

function takeForm() {
  const form = new Form('take', takeRuns), context = parameters().filter(([, entry]) => entry.context);
  form.node.id = 'take';
  if (context.length) form.body.append(element('p', {className: 'dim'}, 'The conditions now, which the runs are planned for:'), settingFields(form, context, 'as last time'));
  form.body.append(actions(form.field('other', 'count', 'How many', {initial: () => '1', inputMode: 'numeric'}), mainButton('Get the next runs')));
  return form;
}

async function uploadSheet(form, skipping) {
  const [file] = $('sheet-file').files;
  if (!file) throw refusal('choose a file first');
  const body = await file.arrayBuffer().catch(() => { throw refusal(`${file.name} has changed or moved: choose it again`); });
  const query = new URLSearchParams({name: file.name, key: form.draft.key, uid: campaign.status.uid, sheet: form.draft.other.sheet ?? '', skip: skipping ? 'yes' : ''});
  const reply = await (await request(`import?${query}`, {method: 'POST', body, signal: AbortSignal.timeout(130000)})).json();
  if (!reply.ok) {
    const lines = [`Nothing was imported: ${reply.error.message}`, ...reply.remarks];
    return reply.skipped && !skipping ? form.query(lines, 'Import the other rows') : form.say(lines, 'bad');
  }
  const edits = ['corrected', 'excluded', 'restored', 'noted'].filter(edit => reply[edit]).map(edit => `, ${reply[edit]} ${edit}`);
  const item = className => text => element('li', {className}, text);
  form.clear();
  $('sheet-file').value = '';
  form.say(`${file.name}: ${reply.added} rows added, ${reply.updated} completed, ${reply.known} already known, ${reply.skipped} skipped${edits.join('')}`, '',
    element('ul', {}, ...[...reply.remarks, ...reply.warnings].map(item('warn')), ...reply.changes.map(item(''))));
}

function sheetForm() {
  const form = new Form('sheet', uploadSheet), onchange = () => {
    form.clear({other: form.draft.other});
    form.say('');
  };
  form.node.id = 'sheet';
  form.body.append(
    element('p', {className: 'dim'}, 'The download has a row for each open run. Fill in its results and upload it; rows that are already known count once.'),
    actions(button('Get it as .xlsx', () => download('xlsx')), button('Get it as CSV', () => download('csv'))),
    element('label', {}, element('span', {}, 'CSV or .xlsx file'), element('input', {id: 'sheet-file', type: 'file', accept: '.csv,.tsv,.txt,.xlsx,.xlsm', onchange})),
    form.field('other', 'sheet', 'Worksheet', {placeholder: 'only if several would fit'}), actions(mainButton('Upload')));
  return form;
}

function buildBench() {
  const card = (title, ...children) => element('section', {}, element('h2', {}, title), ...children);
  const layout = element('select', {id: 'layout', ariaLabel: 'What to print'}, element('option', {value: ''}, 'Worksheet'),
    ...Object.keys(PLATES).map(value => element('option', {value}, `Map of a ${value}-well plate`)));
  const printing = Object.assign(actions(layout, button('Print', () => printRuns(openRuns(), layout.value))), {id: 'printing'});
  bench.cards.clear();
  $('bench').replaceChildren(
    card('Runs to do', element('div', {className: 'bar'}, takeForm().node, printing), element('div', {id: 'queued'}),
      element('p', {id: 'typing', className: 'dim'}, 'Type a result as 82.5 or 82,5; a bound as <0.05 or >99; an error as 82 ± 2. Leave blank what is still to come.')),
    element('div', {id: 'cards'}),
    card('Latest results', element('div', {id: 'latest'})),
    element('div', {className: 'pair'}, card('A setting of your own', ownForm().node), card('Sheets', sheetForm().node)),
    element('p', {id: 'announced', className: 'good', role: 'status'}));
}

// Open runs have a card, and so has any run with a draft, whatever has become of it.
function showCards(opened) {
  const open = new Set(openRuns()), wanted = new Map();
  for (const [kind, build] of [['correction', correctionForm], ['result', resultForm]]) {
    for (const run of campaign.runs) {
      const id = cardId(kind, run), card = bench.cards.get(id);
      if ((kind === 'result' && open.has(run)) || id === opened || card?.busy || keptDraft(id)) wanted.set(id, card ?? build(id, run.id));
    }
  }
  for (const [id, card] of bench.cards) if (!wanted.has(id)) card.node.remove();
  [...wanted.values()].forEach((card, index) => {
    if (!card.node.isConnected) $('cards').insertBefore(card.node, $('cards').children[index] ?? null);
    card.show();
  });
  bench.cards = wanted;
  for (const id of ['printing', 'typing']) $(id).hidden = !open.size;
}

function showLists() {
  const line = (run, text, buttons) => element('div', {className: 'line'}, element('span', {}, element('b', {}, `Run ${run.id} `), text), ...buttons);
  const listed = (entries, text) => entries.map(([name, entry]) => `${name} ${[text(name, entry), entry.unit].filter(Boolean).join('\u00a0')}`).join(', ');
  const queued = campaign.runs.filter(run => run.state === 'queued');
  const latest = campaign.runs.filter(run => ['done', 'failed'].includes(run.state) || (run.state === 'running' && !isEmpty(run.values ?? {})))
    .sort((a, b) => (b.closed ?? b.started) - (a.closed ?? a.started) || b.id - a.id).slice(0, 8);
  if (!hasChanged('bench lists', [queued, latest]) && $('latest').children.length) return;
  $('queued').replaceChildren(...queued.map(run =>
    line(run, `is queued: ${listed(parameters(), name => String(setting(run, name)))}. ${run.why ?? ''}`, actionsFor(run, act))));
  $('latest').replaceChildren(...latest.map(run => {
    const results = listed(outputs().filter(([name]) => own(run.values, name)?.length), (name, output) => measuredText(run, name, output));
    return line(run, [run.state === 'done' ? '' : run.state, results, run.note].filter(Boolean).join('; '), [button('Correct', () => openCorrection(run))]);
  }), element('p', {className: 'dim'}, latest.length ? `Any run can be corrected, or given a note, from the table under ${FIRST_TAB}.` : 'None yet.'));
}

function showBench(opened) {
  if (hasChanged('bench', [campaign.definition.parameters, campaign.definition.outputs])) buildBench();
  showCards(opened);
  showLists();
}

document.querySelector('main').append(element('div', {id: 'bench'}));
$('bench').dataset.tab = BENCH_TAB;
// By a double click's second half, another button may have moved under the pointer.
$('bench').addEventListener('click', event => {
  if (event.detail < 2 || !event.target.closest('button')) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
