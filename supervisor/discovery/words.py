"""What a variable's names and unit say, in English, Dutch and German."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from drivers.plc.signals import Quantity
from drivers.plc.variable import Variable
from mpc.plant.machines import KINDS
from mpc.plant.sides import COLD, HEAT
from supervisor.settings.units import PERCENT, unit_in_name, unit_named

_HEAT, _COLD = (
    r"(?:warm|waerm|heat|hot|\bw[bw]\b)\w*",
    r"(?:cold|koud|kalt|kaelt|cool|\b[kc][bw]\b)\w*",
)
_TO = r"(?: well| bron| brunnen)?(?: \d+)? (?:to|naar|nach|zu[mr]?|in den|2)(?: de| the)? "
# In this order, each blanking out what it has found: a Wärmepumpe is no pump, and not warm.
_IDEAS = {
    "heating": rf"{_HEAT}{_TO}{_COLD}|koude ?laden|warmte ?ontladen|kaelte ?(?:be)?lad\w+",
    "cooling": rf"{_COLD}{_TO}{_HEAT}|warmte ?laden|koude ?ontladen|waerme ?(?:be)?lad\w+",
    "air_heat_pump": r"air (?:source |water )?heat ?pump|\bashp\b|"
    r"lucht\w* ?(?:water )?warmtepomp|luft\w* ?(?:wasser )?waermepumpe",
    "outdoor": r"(?:outdoor|outside|ambient|external)(?: air)?|buiten(?:lucht)?|aussen(?:luft)?|"
    r"\b(?:os?at?|amb|t out|tout|tamb)\b|weather|weer ?station|wetter",
    "plant": r"plant(?: ?room)?|installat|anlage|centrale|zentrale|\bhvac\b|"
    r"technische ruimte|stookruimte|ketelhuis|energy cent(?:re|er)|boiler (?:room|house)|"
    r"supply side",
    "circuit": r"\b(?=(?:hwl|cwl|chwl?|hhw|lthw|cv|gkw)\b)",
    # Other systems, other quantities of the same equipment, and what is not a present reading.
    "foreign": r"\b(?:ahu|lbk|rlt|vav|fcu|rtu|mau|crac|dhw|tww|bww|twe|room|rm|zone|zn|air|"
    r"[sremd]a|[srmd]at|fan|coil|pv|ev|ups|ct|cdwl?|cnd|chp|wkk|bhkw|floor|lift|oil)\b|"
    r"\b(?:pool|lab|hk \d+)\b|ruimte|raum|"
    r"kamer|tap ?water|warmwasser|trinkwasser|drinkwater|domestic|potable|sanit|radiator|light|"
    r"verlicht|beleucht|lucht|lueft|luft|ventilat|solar|zonne|photovolt|kitchen|keuken|kueche|"
    r"tenant|huurder|mieter|steam|stoom|dampf|vloer|fussboden|underfloor|\bgroep|"
    r"make ?up|suppletie|"
    r"flue|rookgas|abgas|exhaust|condens|kondens|evapor|verdamp|refrig|compress|verdichter|"
    r"bearing|cold water (?:stor|meter)|calorifier",
    "other": r"valve|\bvlv|klep|ventil|press|druk|druck|\bdp\b|humid|vocht|feucht|\brh\b|wet ?bulb|"
    r"\bdew|dauw|taupunkt|enthal|volt|spann|\bamps?\b|reactive|apparent|blind|schein|factor|freq|"
    r"\bhours\b|\bhrs\b|uren\b|stunden|\brun ?time|\bstarts\b|\b(?:cop|eer|spf|dt|co)\b|efficien|"
    r"rendement|delta|differen|verschil|spreiz|cost|kosten|conduct|\bpha?se\b|\bl [123]\b|\bcomm\b",
    "setpoint": r"\b(?:sp|spt|stp|stpt|setp|setpt|set)\b|set ?point|(?<=temp)spt|"
    r"soll|gewenst|streef|bereken|berechn",
    "wish": r"\b(?:min|max|cmd|ctrl|limit|enab\w*|ena?|lim|req\w*|peak|nominal|rated|design)\b|"
    r"command|befehl|sturing|vrijgave|freigabe|anforderung|grenz|maxim|minim|\bgrens|capacit|piek|"
    r"offset|reset|lockout|predict|baseline|budget|target",
    "period": r"today|yesterday|daily|month|week|year|annual|vandaag|gisteren|maand|jaar|heute|"
    r"gestern|monat|jahr|woche|\bdag|\btages|\b(?:[mywd]td|day|tag|prev\w*|last|vorige?)\b|stichtag",
    "heat_pump": r"heat ?pump|warmte ?pomp|waerme ?pumpe|\b(?:hp|wp|gshp|wshp)\b",
    "chiller": r"chiller|koel ?machine|kaelte ?maschine|kaltwassersatz|\b(?:km|ckm|kkm|chl|chlr)\b|"
    r"\bch(?= \d)",
    "boiler": r"boiler|(?:\bcv ?)?ketel|(?:heiz)?kessel|\b(?:boi|blr)\b",
    "cooler": r"dry ?cooler|droge ?koeler|rueckkuehl\w*|koeltoren|cooling tower|kuehlturm",
    "heat_meter": r"warmte ?meter|waermemengen?(?:zaehler)?|waermezaehler|\bwmz\b",
    "flow": r"volumen?stroo?m|debiet|durchfluss|\bflow\b(?! temp)|flowrate|\bflw\b",
    "tank": r"tank|buffer(?:vat)?|puffer(?:speicher)?|speicher|\bvat\b|vessel|\bstore\b|\btes\b",
    "well": r"\bwell|borehole|bron|brunnen|\bput\b|\b(?=[wk]b\b)",
    "aquifer": r"\b(?:ates|wko|kwo|gw)\b|aquifer|bodem|ground|grondwater|"
    r"grundwasser|\berd(?!gas)|untergrund",
    "electricity": r"ele[ck]tr\w*|\b(?:elec|elek|el)\b|\bstroo?m",
    "gas": r"(?:natural |aard|erd)?gas|\bfuel",
    "import": r"district|import|stadsverwarm\w*|\bstads|\bfern",
    "whole": r"\bmains?\b|hoofd|haupt|\bsite\b|campus|facility|utility|\bgrid\b|\bnet[z]?\b",
    "building": r"building|\bbldg|gebouw|gebaeude|\bload\b|last\b|demand|afname|afgifte|vraag|"
    r"bedarf|distribut|verbraucher|\bsec\b|se[ck]ond|sekund|secund",
    "used": r"verbrauch|verbruik|consum|\bus(?:e|ed|age)\b",
    "made": r"deliver|geleverd|levering|abgabe|abgegeben|produ[ck]|output|"
    r"^q\b|therm(?:al|isch)|erzeug|opwek",
    "primary": r"\bpri\b|primar|primaer|primair",
    "in": r"inje[ck]t|infiltr|einleit|schluck|einspeis|added|\binj\b|"
    r"toegevoegd|eingebracht|eintrag|\binto\b",
    "out": r"extract|onttr|entnahme|entnommen|foerder|entzug|entzogen|abstract|drawn",
    "supply": r"supply|aanvoer|vorlauf|\b(?:vl|flow|sup|sw|swt|leaving)\b|(?<=hw)st?\b",
    "return": r"return|retour|ruecklauf|\b(?:rl|ret|rw|rwt|entering)\b|(?<=hw)rt?\b",
    "fault": r"fault|alarm|storing|stoer\w*|\btrip|\bfail|error|fehler|\b(?:alm|flt)\b",
    "manual": r"manual|\bhand",
    "hot": r"warm|waerm|heat|heiz|\b(?:hot|hwl?|hhw|lthw|lphw|mthw|cv|hz|hzg|wb|htg)\b",
    "cold": r"cold|cool|chilled|koud|koel|kalt|kaelt|kuehl|\b(?:chwl?|cwl|gkw|kb|clg|kmz)\b",
    "pump": r"pump(?!ed)|(?<!ver)(?<!ge)pomp|\b(?:pm|pmp)\b",
    "running": r"\brun|status|state|bedrijf|betrieb|zustand|"
    r"\b(?:on|aan|ein|sts|sta|stat|active)\b|laeuft|draait|melding",
    "level": r"\blevel|\bsoc\b|charge|content|vulgraad|vulling|inhoud|ladezustand|fuell",
    "top": r"\btop|upper|boven|\boben|\bhigh\b|\bhoog\b",
    "middle": r"\bmid|mitte",
    "bottom": r"\bbot|lower|onder|unten|\blow\b|\blaag\b(?! \d)",
    "forecast": r"forecast|verwacht|voorspel|prognose|vorhersage",
    "price": r"price|prijs|preis|epex|day ahead",
    "temperature": r"temp|\b(?:t|tt|tmp)\b|dry ?bulb",
    "input": r"\b(?=pow|pwr\b)",  # in English, a machine's power is what it takes
    "power": r"\bpow|\bpwr\b|vermogen|leistung",
    "energy": r"energ|arbeit",
    "volume": r"\bvol\b|volume|menge|hoeveelheid|pumped|(?:ver|ge)pompt",
    "total": r"tota|\btot\b|teller|zaehler|meter|\bmtr\b|counter|stand\b|summe|gesamt|"
    r"\bcs?um|accum",
    "plain": r"water|wasser|\b(?:loop|circuit|system|value|present|actual|current|rate|from|with|"
    r"sensor|reading|measured|header|common|trend|logs?|data|points?|inputs?|analog|binary|hourly|"
    r"waarde|actue\w+|gemeten|meting|voor|naar|kreis|wert|istwert|messwert|aktuell\w*|fuehler|"
    r"layer|laag|schicht|mode|[km]*btu|tons?|therms?|degc|degf|mean|average|instant\w*|supplied)\b",
}
_PATTERNS = {
    idea: re.compile(rf"(?:{words})(?=(?: (?P<number>\d+)\b)?)") for idea, words in _IDEAS.items()
}
_QUANTITIES: tuple[Quantity, ...] = ("temperature", "flow", "power", "energy", "volume", "price")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss", ">": " to ", "→": " to "})
_ENDING = re.compile(r"\s*[\[(]([^\])]{1,12})[\])]\s*$")
LONGEST_CODE = 3
"""Letters of a word that may be a tag's code, like the TT of TT101."""


@dataclass(frozen=True)
class Meaning:
    ideas: dict[str, int]
    """Each idea with the number that follows it, as in "boiler 2", or else 0."""
    side: int | None
    """Heat or cold: the last of them in the path."""
    quantity: Quantity | None
    unit: str | None
    """The unit as the settings spell it, or None if the source gives none that we know."""
    number: int
    """The one that ends its name, or 0."""
    strange: frozenset[str]
    """The words that mean nothing to us, and so may say that it is something else."""

    def has(self, *ideas: str) -> bool:
        return any(idea in self.ideas for idea in ideas)


def meaning_of(variable: Variable, common: Collection[str] = ()) -> Meaning:
    """`common` has the words that say nothing about this source's variables, such as its name."""
    *folders, name = variable.path
    name = re.sub(r"(?<=\]) ?\(\w+\)$", "", name)  # as in EnergyPlus's "[W](Hourly)"
    ending = _ENDING.search(name)
    stated = variable.unit.strip() or (ending[1] if ending else "")
    unit = unit_named(stated) or unit_in_name(name)
    name = _ENDING.sub("", name) if unit or stated == PERCENT else name
    ideas: dict[str, int] = {}
    side = None
    for text in (variable.description, *folders, name):
        own, own_side, _ = _ideas(text)
        ideas = own | {k: n for k, n in ideas.items() if n or k not in own}
        side = side if own_side is None else own_side
    if side is None and "heat_meter" in ideas:
        side = HEAT
    strange = frozenset().union(*(_ideas(text)[2] for text in (*folders[-1:], name)))
    if variable.description and _ideas(variable.description)[0]:
        strange = _ideas(variable.description)[2]  # it explains the name
    last = words_of(name).rpartition(" ")[2]
    rest = int(last[:4]) if last.isdigit() else 0, strange.difference(common)
    if unit:
        return Meaning(ideas, side, unit[1], unit[0], *rest)
    if stated == PERCENT or variable.unit.strip().lower() not in ("", "-", "1", "no-units"):
        return Meaning(ideas, side, "count", PERCENT if stated == PERCENT else None, *rest)
    named: Quantity | None = next((each for each in _QUANTITIES if each in ideas), None)
    return Meaning(
        ideas, side, "volume" if named == "flow" and "total" in ideas else named, None, *rest
    )


@lru_cache(maxsize=4096)
def _ideas(name: str) -> tuple[dict[str, int], int | None, frozenset[str]]:
    """A name's ideas, the side that it names last, and its words that no idea has touched."""
    text, ideas, sides = words_of(name), {}, []
    whole = text
    for idea, pattern in _PATTERNS.items():
        for found in pattern.finditer(text):
            ideas[idea] = int((found["number"] or "0")[:4])
            sides += [(found.start(), HEAT if idea == "hot" else COLD)] * (idea in ("hot", "cold"))
            text = text[: found.start()] + " " * len(found[0]) + text[found.end() :]
    strange = (w[0] for w in re.finditer(r"[a-z]+", whole) if w[0] == text[slice(*w.span())])
    return (
        ideas,
        max(sides)[1] if sides else None,
        frozenset(w for w in strange if len(w) > LONGEST_CODE),
    )


def names_equipment(name: str) -> bool:
    return bool(_ideas(name)[0].keys() & {"well", *KINDS})


def words_of(name: str) -> str:
    """The name "WKO_WarmeBron2Temp" becomes "wko warme bron 2 temp"."""
    name = unicodedata.normalize("NFC", name[:300])
    name = re.sub(r"(?<=[a-zäöüß])(?=[A-ZÄÖÜ])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[a-z]+|\d+", name.lower().translate(_UMLAUTS)))
