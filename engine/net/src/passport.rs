//! The X.509 certificates that members show on their links.

use muster_proto::members::Certificate;
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
};
use zenoh_link_tls::Passport;

/// What stands before the secret in an Ed25519 key's PKCS #8 (RFC 8410).
const ED25519_START: [u8; 16] = [0x30, 0x2e, 2, 1, 0, 0x30, 5, 6, 3, 0x2b, 0x65, 0x70, 4, 0x22, 4, 0x20];

pub(crate) fn pkcs8(secret: &[u8; 32]) -> Vec<u8> {
    [&ED25519_START[..], secret].concat()
}

fn named(name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name);
    // A drone without GPS may boot in 1970.
    (params.not_before, params.not_after) = (rcgen::date_time_ymd(1970, 1, 1), rcgen::date_time_ymd(9999, 1, 1));
    params
}

/// Signs an invitation's key, or else a fresh one. Only the authority's name and key count in a check, so its own
/// certificate is made anew each time.
pub(crate) fn issue(
    team_id: &str,
    team_key: &[u8],
    invitation: Option<(&Certificate, &[u8; 32])>,
) -> Result<Passport, rcgen::Error> {
    let mut authority = named(&format!("Muster team {team_id}"));
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    // Over QUIC, an agent of wire version 1 hears only this common name.
    let mut member = named(&format!("Member of Muster team {team_id}"));
    member.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
    member.serial_number = invitation.map(|(certificate, _)| certificate.serial().to_vec().into());
    let key = invitation.map_or_else(KeyPair::generate, |(_, secret)| KeyPair::try_from(pkcs8(secret)))?;
    let team_key = KeyPair::try_from(team_key)?;
    Ok(Passport {
        authority: authority.self_signed(&team_key)?.der().to_vec(),
        certificate: member.signed_by(&key, &Issuer::new(authority, team_key))?.der().to_vec(),
        key: key.serialize_der(),
    })
}
