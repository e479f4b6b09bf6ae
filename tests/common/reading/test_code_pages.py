"""Text that is not UTF-8, and does not say what it is."""

import pytest

from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read

FOREIGN = {
    "cp1251": ["кот", "да", "Иванов Пётр", "МОСКВА", "їжак", "м ж"],
    "gbk": ["狗", "姓名", "牛奶 面包", "男 女", "苹果iPhone手机", "模式"],
    "cp932": ["猫", "犬", "東京", "りんご", "コーヒー", "男 女", "田中"],
    "cp949": ["고양이", "이름", "우유 빵", "남 여"],
}
WESTERN = [
    *("äöüß", "ÆØÅ", "éèê", "MÄÄRÄ"),
    *("süß", "Größe", "à", "é o", "été", "ÉTÉ", "maçã", "AÇÃO", "¿Qué?", "hääyö", "þú það", "Å ø", "l’œil", "«où»"),
    *("°C", "m²", "µg", "5 €", "€€€", "×", "½", "nº", "“a”", "a–b", "± 5", "«\xa0é\xa0»", "1990’s", "•", "£/m³"),
]


def table(name, encoding):
    return f"name,a\n{name},1\nrex,0\n".encode(encoding)


@pytest.mark.parametrize(("encoding", "name"), [(key, name) for key, names in FOREIGN.items() for name in names])
def test_even_one_word_in_another_code_page_stops_with_the_flag_that_reads_it(encoding, name):
    with pytest.raises(InputError, match=f"--encoding {encoding} if '[{name}]+' is right"):
        read(table(name, encoding))
    assert read(table(name, encoding), ReadOptions(encoding=encoding)).context.objects == (name, "rex")


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1251", "имя,молоко,хлеб,яблоки"),
        ("gbk", "姓名,牛奶,面包,苹果"),
        ("cp932", "名前,牛乳,パン,りんご"),
        ("cp949", "이름,우유,식빵,사과,고양이,강아지,바나나,토마토"),
    ],
)
def test_a_few_words_put_the_right_code_page_first(encoding, text):
    with pytest.raises(InputError, match=f"; pass --encoding {encoding} if '[^']+' is right"):
        read(text.encode(encoding))


@pytest.mark.parametrize("name", WESTERN)
def test_western_text_is_read_as_cp1252(name):
    assert read(table(name, "cp1252")).context.objects == (name, "rex")


@pytest.mark.parametrize("name", ["да", "ΔΩ", "µΩ", "ʃə", "猫", "да́"])
def test_short_utf8_is_read_as_utf8(name):
    assert read(table(name, "utf-8")).context.objects == (name, "rex")


def test_damaged_utf8_is_not_blamed_on_a_code_page():
    with pytest.raises(InputError, match=r"line 4: .* correct the line, or pass the file's --encoding"):
        read(table("Rémö кот", "utf-8") + b"\xff,1\n")
