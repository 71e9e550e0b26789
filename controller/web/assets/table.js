// The table of experiments. `act` sends an operation on one of them.
const PAGE_ROWS = 25;
const listing = {column: 0, falling: true, page: 0};

// What a correction replaced, who made it and when.
function correctionText({values = {}, actual, parameters: settings, state, by, time}, run) {
  const shown = (readings, output) => readings.map(reading => boundOf([reading]) + readingText(reading.value, output)).join(', ') || 'blank';
  const old = [
    ...Object.entries(values).map(([name, readings]) => `${name} was ${shown(readings, own(campaign.definition.outputs, name))}`),
    ...Object.entries(actual ?? settings ?? {}).filter(([name, value]) => value !== setting(run, name))
      .map(([name, value]) => `${name} was ${digits(value)}`),
    ...(state ? [`it was ${state}`] : [])];
  return `corrected by ${by}, ${new Date(1000 * time).toLocaleString()}: ${old.join(', ')}`;
}

function remarks(run) {
  const failure = [run.cause, run.message].filter(Boolean).join(': ');
  const why = ['queued', 'running'].includes(run.state) && run.why;
  return [run.note, why, failure, ...(run.corrections ?? []).map(correction => correctionText(correction, run))].filter(Boolean).join('; ');
}

const leaders = () => new Set(severalGoals() ? campaign.status.observed_front : [campaign.status.best_observed?.experiment]);

function columns() {
  const tones = {failed: 'bad', lost: 'bad', running: 'good', queued: 'warn'}, leading = leaders();
  return [
    {title: 'Run', value: run => run.id},
    ...(severalGoals() ? [{title: 'Front', value: run => (leading.has(run.id) ? 'yes' : undefined), tone: () => 'good'}] : []),
    {title: 'State', value: run => run.state + (run.late ? ', late' : '') + (otherSource(run) && `, ${otherSource(run)}`), tone: run => tones[run.state]},
    ...parameters().map(([name, entry]) => ({title: titled(name, entry), value: run => setting(run, name)})),
    ...outputs().map(([name, output]) => ({
      title: titled(name, output), value: run => measured(run, name), mark: run => boundOf(own(run.values, name)),
      text: value => readingText(value, output), tone: run => limitMargin(run, name, output) < 0 && 'warn'})),
    {title: 'Adapter', value: run => run.adapter ?? undefined},
    {title: 'Note', value: run => remarks(run) || undefined, tone: () => 'note'}];
}

function actionsFor(run, act) {
  const button = (text, request) => element('button', {onclick: () => act({...request, experiment: run.id})}, text);
  if (stored) return [];
  if (run.state === 'queued') return [...(run.approved ? [] : [button('Approve', {op: 'approve'})]), button('Cancel', {op: 'cancel'})];
  const correct = element('button', {onclick: () => openCorrection(run)}, 'Correct or note');
  if (run.excluded) return [button('Include', {op: 'exclude', undo: true}), correct];
  return ['done', 'failed'].includes(run.state) ? [button('Exclude', {op: 'exclude'}), correct] : [correct];
}

function showTable(act) {
  const all = columns(), {value} = all[listing.column] ?? all[0], total = campaign.runs.length, leading = leaders();
  // Blanks come last whichever way it is sorted.
  const sorted = campaign.runs.map(run => [value(run), run]).sort(([a], [b]) =>
    (a === undefined) - (b === undefined) || (listing.falling ? -1 : 1) * ((a > b) - (a < b)));
  const first = PAGE_ROWS * listing.page, shown = sorted.slice(first, first + PAGE_ROWS);
  const head = all.map(({title}, index) => {
    const chosen = index === listing.column;
    const onclick = () => {
      Object.assign(listing, {column: index, falling: !chosen || !listing.falling, page: 0});
      showTable(act);
    };
    const direction = listing.falling ? ['descending', ' ▾'] : ['ascending', ' ▴'];
    const [ariaSort, arrow] = chosen ? direction : ['none', ''];
    return element('th', {ariaSort}, element('button', {onclick}, title + arrow));
  });
  const rows = shown.map(([, run]) => {
    let className = otherSource(run) ? 'other' : '';
    if (leading.has(run.id)) className = 'leader';
    if (run.excluded) className = 'excluded';
    const cells = all.map(column => {
      const mark = column.mark?.(run) ?? '', shown = column.value(run);
      return element('td', {className: column.tone?.(run) || '', title: mark + (shown ?? '')}, mark + (column.text ?? digits)(shown));
    });
    return element('tr', {className}, ...cells, element('td', {}, ...actionsFor(run, act)));
  });
  $('table').replaceChildren(total ? element('table', {}, element('tr', {}, ...head, element('th')), ...rows) : element('p', {className: 'dim'}, 'None yet.'));
  $('pager').hidden = total <= PAGE_ROWS;
  $('page').textContent = `${first + 1} to ${first + shown.length} of ${total}`;
  for (const [id, step, disabled] of [['previous', -1, !first], ['next', 1, first + PAGE_ROWS >= total]]) {
    Object.assign($(id), {disabled, onclick: () => { listing.page += step; showTable(act); }});
  }
}
