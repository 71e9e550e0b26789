// The forms that take results: of an open run, of a run to be corrected, and of a setting of one's own.
const DOUBT_SECONDS = 4;
const FAILURES = [['settings', 'Failed: these conditions do not work'], ['equipment', 'Failed: the equipment, so try it again'], ['unknown', 'Failed: cause unknown']];
const isFailure = outcome => FAILURES.some(([cause]) => cause === outcome);
const typedOutputs = () => outputs().filter(([, output]) => !output.formula);
const only = (cells, entries) => Object.fromEntries(Object.entries(cells).filter(([name]) => entries.some(([other]) => other === name)));
const grid = fields => element('div', {className: 'fields'}, ...fields);
const folded = (title, open, ...children) => element('details', {open}, element('summary', {}, title), ...children);
const actions = (...buttons) => element('p', {className: 'actions'}, ...buttons);
const mainButton = text => element('button', {className: 'main'}, text);

function settingFields(form, entries, blank) {
  return grid(entries.map(([name, entry]) => {
    const listed = entry.choices ?? entry.values, hint = blank ?? entry.range?.join(' to ') ?? listed.join(', ');
    const options = entry.choices && [['', blank ?? ''], ...listed.map(label => [label, label])];
    return form.field('cells', name, titled(name, entry), {options, placeholder: hint});
  }));
}

function resultFields(form, blank = '') {
  return grid(typedOutputs().map(([name, output]) => form.field('cells', name, titled(name, output), {
    placeholder: blank, options: output.binary && [['', blank], ['pass', 'pass'], ['fail', 'fail'], ['n/a', 'not measured']]})));
}

const noteField = (form, initial) => form.field('other', 'note', 'Note', {maxLength: 2000, spellcheck: true, initial});

// Checked first, so that a result is never saved without the note that came with it.
function noteOf(form) {
  const {note} = form.draft.other;
  if (new Blob([note ?? '']).size > 2000) throw refusal('the note is longer than 2,000 bytes');
  return note;
}

// Whether the user has been asked to look again. A model that is slow or absent holds nothing up.
async function warnOfDoubts(form, about, cells) {
  const ask = op => call({op, uid: campaign.status.uid, ...about, cells}, DOUBT_SECONDS).catch(() => null);
  const [checked, predicted] = await Promise.all([!isEmpty(cells) && ask('check'), !isEmpty(only(cells, outputs())) && ask('predict')]);
  const surprises = Object.values(predicted?.readings ?? {}).map(({doubt}) => doubt).filter(Boolean);
  const doubts = [...new Set([...checked?.doubts ?? [], ...surprises])];
  if (doubts.length) form.query([...doubts, 'Nothing is saved yet. Mend it, or if it is right:'], 'Save anyway');
  return doubts.length > 0;
}

function checkFailure(cells, outcome) {
  if (isFailure(outcome) && !isEmpty(only(cells, outputs()))) throw refusal('a failed run has no results: clear them, or change the outcome');
}

async function saveResult(form, experiment, confirmed) {
  const cells = filled(form.draft.cells), {outcome} = form.draft.other, note = noteOf(form), by = {by_hand: true, experiment};
  checkFailure(cells, outcome);
  if (outcome === 'cancel' && !isEmpty(cells)) throw refusal('a run that was not done has no results: clear them, or change the outcome');
  if (isEmpty(cells) && !outcome && note === undefined) throw refusal('type a result first');
  if (!confirmed && await warnOfDoubts(form, {experiment}, cells)) return;
  let reply;
  if (!isEmpty(cells) || outcome === 'final') reply = await form.change({op: 'report', ...by, cells, final: outcome === 'final'});
  if (isFailure(outcome)) reply = await form.change({op: 'fail', ...by, cause: outcome});
  if (outcome === 'cancel') reply = await form.change({op: 'cancel', experiment});
  if (note !== undefined) reply = await form.change({op: 'note', experiment, text: note});
  form.clear();
  form.say('Saved. The run stays open for the rest.', 'good');
  if (reply.state !== 'running') announce(`Run ${experiment} is saved as ${reply.state}.`);
}

async function saveCorrection(form, experiment, confirmed) {
  const cells = filled(form.draft.cells), {state} = form.draft.other, note = noteOf(form);
  if (isEmpty(cells) && !state && note === undefined) throw refusal('nothing is changed yet');
  if (!confirmed && await warnOfDoubts(form, {experiment}, cells)) return;
  if (!isEmpty(cells) || state) await form.change({op: 'correct', experiment, cells, state: state || undefined});
  if (note !== undefined) await form.change({op: 'note', experiment, text: note});
  form.clear();
  announce(`Run ${experiment} is ${isEmpty(cells) && !state ? 'noted' : 'corrected'}.`);
}

// A card about one run. `form.show()` brings all but the typing up to date.
function runForm(id, experiment, title, save) {
  const form = new Form(id, (_, confirmed) => save(form, experiment, confirmed)), facts = element('div');
  form.run = () => campaign.runs[experiment - 1];
  form.node.dataset.run = experiment;
  form.body.append(element('h3', {}, title), facts);
  form.show = () => {
    const run = form.run(), fact = (label, text) => element('div', {}, element('dt', {}, label), element('dd', {}, text));
    const saved = outputs().filter(([name]) => own(run.values, name)?.length).map(([name, output]) => `${name} ${withUnit(measuredText(run, name, output), output)}`);
    const state = run.state === 'running' ? '' : `This run is ${run.state}. `;
    if (!hasChanged(id, run) && facts.children.length) return;
    facts.replaceChildren(
      element('dl', {}, ...parameters().map(([name, entry]) => fact(name, withUnit(String(setting(run, name)), entry)))),
      element('p', {className: 'dim why'}, run.why ?? ''),
      element('p', {className: 'saved'}, state + (saved.length ? `Saved: ${saved.join(', ')}` : '')));
    form.fill();
  };
  return form;
}

const otherSettings = (form, blank) =>
  folded('It was run at other settings', !isEmpty(only(filled(form.draft.cells), parameters())), settingFields(form, parameters(), blank));

function dismissButton(form, text) {
  return button(text, () => {
    form.clear();
    form.say('');
    showBench();
  });
}

function resultForm(id, experiment) {
  const form = runForm(id, experiment, `Run ${experiment}`, saveResult);
  const options = [['', 'It ran'], ['final', 'It ran; the blanks will not be measured'], ...FAILURES, ['cancel', 'Not run: withdraw it']];
  form.node.className = 'result';
  form.body.append(resultFields(form), form.field('other', 'outcome', 'Outcome', {options}), noteField(form, () => form.run().note ?? ''),
    otherSettings(form, 'as planned'), actions(mainButton('Save'), dismissButton(form, 'Clear')));
  return form;
}

function correctionForm(id, experiment) {
  const form = runForm(id, experiment, `Correct run ${experiment}`, saveCorrection);
  const options = [['', 'unchanged'], ['failed', 'It failed: set its numbers aside'], ['done', 'It ran: use its numbers']];
  form.node.className = 'correction';
  form.body.append(resultFields(form, 'unchanged'), form.field('other', 'state', 'Outcome', {options}), noteField(form, () => form.run().note ?? ''),
    otherSettings(form, 'unchanged'), actions(mainButton('Save'), dismissButton(form, 'Close')));
  return form;
}

// With results or a failure it has been run; with neither it is queued.
async function saveOwn(form, confirmed) {
  const cells = filled(form.draft.cells), {outcome} = form.draft.other, note = noteOf(form), measuredAny = !isEmpty(only(cells, outputs()));
  checkFailure(cells, outcome);
  if (!outcome && measuredAny) throw refusal('it has results: choose "Already run", or clear them');
  if (outcome === 'done' && !measuredAny) throw refusal('type its results, or say that it failed');
  if (outcome && !confirmed && await warnOfDoubts(form, {}, cells)) return;
  const {experiment} = await form.change(outcome ? {op: 'tell', by_hand: true, cells, cause: isFailure(outcome) ? outcome : undefined} : {op: 'enqueue', cells});
  if (note) await form.change({op: 'note', experiment, text: note});
  form.clear();
  form.say(outcome ? `Recorded as run ${experiment}.` : `Queued as run ${experiment}. It comes first among the next runs.`, 'good');
}

function ownForm() {
  const form = new Form('own', saveOwn), results = resultFields(form);
  const options = [['', 'Still to be run: queue it'], ['done', 'Already run'], ...FAILURES.filter(([cause]) => cause !== 'equipment')];
  const reveal = () => { results.hidden = form.draft.other.outcome !== 'done' && isEmpty(only(filled(form.draft.cells), outputs())); };
  form.node.id = 'own';
  form.body.append(settingFields(form, parameters()), form.field('other', 'outcome', 'Outcome', {options}), results, noteField(form),
    actions(mainButton('Save'), dismissButton(form, 'Clear')));
  form.node.onchange = reveal;
  form.fields.push(reveal);
  reveal();
  return form;
}
