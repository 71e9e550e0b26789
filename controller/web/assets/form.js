// Forms that lose nothing and send nothing twice. What is typed is a draft, which the browser keeps for this campaign alone,
// with the key that its requests carry. A draft lasts until the controller has acknowledged it.
const draftName = id => `labhelm ${campaign.status.uid} ${id}`;
const freshDraft = () => ({key: newKey(), cells: {}, other: {}});
const filled = cells => Object.fromEntries(Object.entries(cells).filter(([, text]) => text.trim()));
const isEmpty = map => !Object.keys(map).length;

// A browser may refuse storage; the draft then lasts as long as the page.
function keptDraft(id) {
  try {
    return JSON.parse(localStorage.getItem(draftName(id)));
  } catch {
    return null;
  }
}

function keepDraft(id, draft) {
  try {
    if (draft) localStorage.setItem(draftName(id), JSON.stringify(draft));
    else localStorage.removeItem(draftName(id));
  } catch (error) {
    notify(`This browser will not keep half-typed forms: ${error.message}`);
  }
}

const button = (text, onclick) => element('button', {type: 'button', onclick}, text);

function failureText(error) {
  if (error.locked) return 'Not saved: enter the token at the top of the page, then try again. What you typed is kept.';
  if (error.code === 'key_reused') return 'An earlier version of this form did get through. Look at the runs before you send this one too.';
  if (error.code) return `Not saved: ${error.message}`;
  return 'The controller did not answer. What you typed is kept: try again, and it will count once.';
}

class Form {
  // `submit(form, confirmed)` sends it, and says what came of that.
  constructor(id, submit) {
    Object.assign(this, {id, submit, draft: keptDraft(id) ?? freshDraft(), fields: [], busy: false});
    this.message = element('div', {className: 'message', role: 'status'});
    this.body = element('fieldset');
    this.node = element('form', {autocomplete: 'off'}, this.body, this.message);
    this.node.onsubmit = event => {
      event.preventDefault();
      this.send();
    };
  }

  // An input, or with `options` of [value, text] a list, tied to draft[group][name]. It shows `initial()` until it is edited.
  field(group, name, label, {options, initial = () => '', ...properties} = {}) {
    const input = options ? element('select', {}, ...options.map(([value, text]) => element('option', {value}, text)))
      : element('input', {spellcheck: false, autocapitalize: 'off', ...properties});
    input.dataset[group] = name;
    input.oninput = input.onchange = () => {
      if (input.value === own(this.draft[group], name)) return;
      this.draft[group] = {...this.draft[group], [name]: input.value};
      keepDraft(this.id, this.draft);
      if (this.queried) this.say('');
    };
    this.fields.push(() => {
      const text = own(this.draft[group], name) ?? initial();
      if (input.value !== text) input.value = text;
    });
    this.fields.at(-1)();
    return element('label', {}, element('span', {}, label), input);
  }

  fill() {
    this.fields.forEach(show => show());
  }

  clear(kept = {}) {
    this.draft = {...freshDraft(), ...kept};
    keepDraft(this.id, isEmpty(kept) ? null : this.draft);
    this.fill();
  }

  say(text, tone = '', ...more) {
    this.queried = false;
    this.message.className = `message ${tone}`;
    this.message.replaceChildren(...[text].flat().filter(Boolean).map(line => element('p', {}, line)), ...more);
  }

  // The question goes when anything is edited, so the answer is always about what is in the form.
  query(doubts, answer) {
    this.say(doubts, 'warn', button(answer, () => this.send(true)));
    this.queried = true;
  }

  // One of the form's changes. The uid keeps it from any other campaign that comes to this address.
  change(fields, seconds) {
    keepDraft(this.id, this.draft);
    return call({...fields, uid: campaign.status.uid, key: `${this.draft.key} ${fields.op}`}, seconds);
  }

  async send(confirmed = false) {
    if (this.busy) return;
    const focused = document.activeElement;
    this.busy = true;
    this.body.disabled = true;
    this.say('Working…', 'dim');
    try {
      await this.submit(this, confirmed);
    } catch (error) {
      this.say(failureText(error), 'bad');
      if (error.code === 'key_reused') this.clear({...this.draft, key: newKey()});
      if (error.locked) $('unlock').scrollIntoView({block: 'nearest'});
    }
    this.busy = false;
    this.body.disabled = false;
    if (document.activeElement === document.body) focused.focus({preventScroll: true});
    await refresh().catch(() => {});
    showBench();
  }
}

// A mistake that the page itself can see, reported as the controller's refusals are.
const refusal = message => Object.assign(new Error(message), {code: 'bad_request'});

// Only where the protocol wants a number. Results go as they were typed, for the controller to read.
function numberIn(name, text) {
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text.trim())) throw refusal(`${name} is '${text}', which could be read two ways: write it with a point, or with no comma`);
  if (!/^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(text.trim())) throw refusal(`${name} is '${text}', which is not a number`);
  return Number(text.replace(',', '.'));
}
