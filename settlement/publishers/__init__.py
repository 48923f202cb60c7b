"""The exports of eSett, Svenska kraftnät, Energinet and ENTSO-E, read as rows of a basis."""
