"""The words that titles are known by, in lower case and without accents."""


def _words(text: str) -> set[str]:
    """Split a list of words. An underscore is a space within one entry."""
    return {word.replace("_", " ") for word in text.split()}


TIME_TITLES = _words("timestamp datetime date_time date time when ts epoch slot day t datum fecha")
FOREIGN_TIME_TITLES = _words("data zeit zeitpunkt tijdstip fecha_hora data_hora data_ora date_heure")
STAMP_TITLES = _words("timestamp ts epoch")
"""What a database calls the moment at which it stored a row, and many a log the incident's."""
PERIOD_TITLES = _words("period periodo periode yearmonth year_month yyyymm")
TIME_WORDS = _words("timestamp datetime date time epoch ts at unix")
DATE_WORDS = _words("date datetime datum fecha")
"""Under a title with such a word, even a short number such as 45000 is a spreadsheet's date."""
START_WORDS = _words("start started starts begin began beginning occur occurred occurrence occ onset")
EVENT_WORDS = START_WORDS | _words(
    "event incident accident crash offense offence crime hecho hechos ocurrencia evento incidente inicio "
    "ocorrencia fato faits evenement debut tatzeit ereignis ereignisdatum unfalldatum beginn inizio voorval"
)
"""A time with such a title is the incident's own."""
LATER_WORDS = _words(
    "closed close end ended finish finished resolved restored restoration cleared updated update modified "
    "edited export exported extracted loaded published birth dob due expires expiry "
    "upload uploaded load extract extraction ingest ingested ingestion import imported etl sync synced "
    "refresh refreshed retrieved downloaded scraped snapshot modification lastmodified lastupdated "
    "actualizacion modificacion carga cierre nacimiento atualizacao nascimento maj cloture naissance "
    "aktualisiert geandert exportiert ende aggiornamento nascita bijgewerkt gewijzigd"
)
"""A time with such a title is about the record, or about what came after."""
FILING_WORDS = _words("opened created reported received filed logged entered")
"""Such a time may be the incident's, or only its record's."""

NODE_TITLES = _words("node node_name node_id site site_name site_id location place host target")
"""Whole titles that mean the node. The sets below hold single words of titles."""
PLACES = _words("node site location place host hostname station airport port city country region")
AREAS = _words(
    "state province county district borough ward neighborhood neighbourhood area zone precinct beat town "
    "municipality oblast sector facility building branch campus depot store school substation street "
    "standort ort stadt"
)
FOREIGN_PLACES = _words(
    "lugar sitio estacion ciudad municipio alcaldia colonia barrio comuna distrito provincia bairro cidade "
    "lieu ville commune quartier arrondissement departement gare bezirk stadtteil ortsteil gemeinde kreis "
    "luogo citta comune quartiere stazione plaats locatie gemeente wijk buurt"
)
ADDRESSES = _words(
    "address addr streetaddress blockaddress hundredblock adresse anschrift adres direccion domicilio "
    "endereco morada indirizzo адрес адреса 住所 所在地 地址"
)
STREETS = _words(
    "block street streetname onstreet road roadname intersection calle vialidad rua logradouro rue voie "
    "strasse strassenname straat straatnaam via strada ulica улица вулиця"
)
SPOTS = _words("location place lugar ubicacion localizacao lieu localisation tatort standort luogo locatie")
"""These may title an address, or only a kind of place."""
SIDE_WORDS = _words("cross off from to second 2")
"""A street with such a title only says where on the main one an incident was."""
NO_LABEL_WORDS = _words(
    "email mail ip mac web url home victim suspect owner caller driver mailing billing id code number no "
    "surface condition conditions direction suffix prefix light lighting user group"
)
"""With such a word, an address or a street is not the incident's, or the column says something about it."""
LABEL_WORDS = _words("name id code no number nr key label of")
"""These say little of what a column holds: "airport code" is about airports."""
ATTRIBUTE_WORDS = _words(
    "type kind category class description desc cause status severity level offense offence note notes "
    "comment comments summary details text reason count total amount cost value size age sex "
    "gender sexo genero sexe geschlecht sesso geslacht tipo typ soort categoria categorie kategorie delito"
)
"""A column with such a title describes the incident, and is no place."""
STATUSES = _words("open closed new active resolved pending done up down ok failed true false yes no")
GEOMETRY = _words("coordinates coords geometry wkt coordenadas coordonnees koordinaten coordinaten")
PROJECTED = (_words("x easting xcoord rechtswert"), _words("y northing ycoord hochwert"))
LENGTH_AND_WIDTH = (_words("lange laenge lengte"), _words("breite breedte"))
"""In German and Dutch these are the longitude and the latitude too, so the values must tell."""
PLAIN_POINT_WORDS = _words("coord coordinate wgs 84 dd deg decimal geometry location point")
"""These do not set one pair of coordinates apart from another."""
INCIDENTS = _words(
    "incident event attack crime offense offence case alert accident crash collision call outage "
    "strike report burglary"
)
